# A trainer written by `blindgrad compile --emit cpp`. README.md says how to build and run it.
cmake_minimum_required(VERSION 3.18)
project(blindgrad_trainer LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

include(engine/engine.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS trainer/*.cpp)
add_executable(train schedule.cpp ${sources})
target_include_directories(train PRIVATE trainer)
target_link_libraries(train PRIVATE engine)

# The schedule only calls the engine. It can be long, and optimising it would gain nothing.
set_source_files_properties(schedule.cpp PROPERTIES COMPILE_OPTIONS -O0)
