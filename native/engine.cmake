# Defines the target `engine`: all of native/ but the addon and the stand-alone trainer.
include("${CMAKE_CURRENT_LIST_DIR}/openfhe.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/kernels/kernels.cmake")

# The files that include OpenFHE come first, since they take longest.
set(engine_sources)
foreach(folder library ring bootstrap system .)
  file(GLOB found CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/${folder}/*.cpp")
  list(APPEND engine_sources ${found})
endforeach()
add_library(engine STATIC ${engine_sources})
set_target_properties(engine PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(engine PUBLIC kernels OpenFHE::OpenFHE)
