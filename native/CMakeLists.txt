# Builds blindgrad.node. `blindgrad setup` runs this; to work on the C++ with incremental builds:
#   cmake -S native -B <folder> -DOPENFHE_PREFIX=<an OpenFHE 1.4 install> && cmake --build <folder> --parallel 2
cmake_minimum_required(VERSION 3.18)
project(blindgrad LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

set(modules "${CMAKE_CURRENT_SOURCE_DIR}/../node_modules")
set(NODE_ADDON_API_DIR "${modules}/node-addon-api" CACHE PATH "The folder that holds napi.h")
set(NODE_API_HEADERS_DIR "${modules}/node-api-headers/include" CACHE PATH "The folder that holds node_api.h")

include(engine.cmake)

file(GLOB sources CONFIGURE_DEPENDS addon/*.cpp)
add_library(blindgrad MODULE ${sources})
set_target_properties(blindgrad PROPERTIES PREFIX "" SUFFIX ".node")
target_compile_definitions(blindgrad PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_ADDON_API_CPP_EXCEPTIONS_ALL)
target_include_directories(blindgrad SYSTEM PRIVATE "${NODE_ADDON_API_DIR}" "${NODE_API_HEADERS_DIR}")
target_link_libraries(blindgrad PRIVATE engine)

# Node supplies the N-API symbols when it loads the addon.
if(APPLE)
  target_link_options(blindgrad PRIVATE "LINKER:-undefined,dynamic_lookup")
endif()
