# Defines the target `engine`: all of native/ but the addon and the stand-alone trainer.
include("${CMAKE_CURRENT_LIST_DIR}/openfhe.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/kernels/kernels.cmake")

set(engine_sources)
foreach(folder library numerics ring bootstrap system .)
  file(GLOB found CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/${folder}/*.cpp")
  list(APPEND engine_sources ${found})
endforeach()
add_library(engine STATIC ${engine_sources})
set_target_properties(engine PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(engine PUBLIC kernels OpenFHE::OpenFHE)

# OpenFHE's headers take most of a file's time, so the files that include them are compiled as one. clang-tidy needs a
# command for each file.
if(NOT CMAKE_EXPORT_COMPILE_COMMANDS)
  list(FILTER engine_sources INCLUDE REGEX "/library/[^/]*$")
  set_source_files_properties(${engine_sources} PROPERTIES UNITY_GROUP library)
  set_target_properties(engine PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endif()
