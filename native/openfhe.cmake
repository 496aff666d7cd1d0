# Defines the target OpenFHE::OpenFHE from OPENFHE_PREFIX, a folder laid out as OpenFHE's `make install` leaves it.
# OpenFHE's own package file is not used: it passes on -Werror, and the libraries from the wheels come without one.

set(OPENFHE_PREFIX "$ENV{BLINDGRAD_OPENFHE}" CACHE PATH "The OpenFHE 1.4 install that holds include/openfhe and lib")
set(openfhe_headers "${OPENFHE_PREFIX}/include/openfhe")
if(NOT EXISTS "${openfhe_headers}/pke/openfhe.h")
  message(FATAL_ERROR "No OpenFHE headers in \"${openfhe_headers}\". Pass -DOPENFHE_PREFIX=<an OpenFHE 1.4 install>.")
endif()

find_package(OpenMP REQUIRED COMPONENTS CXX)

# The headers of an imported target are SYSTEM includes, so their warnings stay out of the build's output.
add_library(OpenFHE::OpenFHE INTERFACE IMPORTED)
target_include_directories(OpenFHE::OpenFHE INTERFACE
  "${openfhe_headers}" "${openfhe_headers}/core" "${openfhe_headers}/pke" "${openfhe_headers}/binfhe")
target_compile_features(OpenFHE::OpenFHE INTERFACE cxx_std_17)
target_compile_definitions(OpenFHE::OpenFHE INTERFACE PARALLEL)
target_link_libraries(OpenFHE::OpenFHE INTERFACE OpenMP::OpenMP_CXX)

foreach(part pke binfhe core)
  # A cached answer would outlive a change of prefix.
  unset(openfhe_library CACHE)
  find_library(openfhe_library NAMES OPENFHE${part} libOPENFHE${part}.so.1
    PATHS "${OPENFHE_PREFIX}/lib" "${OPENFHE_PREFIX}/lib64" NO_DEFAULT_PATH REQUIRED)
  target_link_libraries(OpenFHE::OpenFHE INTERFACE "${openfhe_library}")
endforeach()

# CMake gives a binary an rpath to these libraries. They have none to each other, and only the older DT_RPATH is
# inherited by a binary's dependencies.
if(NOT APPLE)
  target_link_options(OpenFHE::OpenFHE INTERFACE "LINKER:--disable-new-dtags")
endif()
