# A separate project that uses libmme in one of three ways. See ../packaging.sh.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES C)

if(MME_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(mme GIT_REPOSITORY "${MME_GIT_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(mme)
elseif(MME_SOURCE)
  add_subdirectory("${MME_SOURCE}" mme)
else()
  find_package(mme 1.0 REQUIRED)
endif()

add_executable(consumer main.c)
target_link_libraries(consumer PRIVATE mme::mme)
