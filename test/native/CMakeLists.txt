# The engine's tests. Without OPENFHE_PREFIX only check_kernels is built, as it is when cross-compiling.
cmake_minimum_required(VERSION 3.18)
project(blindgrad_tests LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

if(OPENFHE_PREFIX)
  include(../../native/engine.cmake)
  foreach(program write_cases check_engine)
    add_executable(${program} ${program}.cpp)
    target_link_libraries(${program} PRIVATE engine)
  endforeach()
else()
  include(../../native/kernels/kernels.cmake)
endif()
add_executable(check_kernels check_kernels.cpp)
target_link_libraries(check_kernels PRIVATE kernels)
