# A portable binary for x86 holds its code once for each instruction set, and choice.hpp picks a copy at start-up.
set(phanes_instruction_sets avx2 avx512)
set(phanes_flags_for_avx2 -march=x86-64-v3 ${phanes_tuning_for_avx2})
set(phanes_flags_for_avx512 -march=x86-64-v4 ${phanes_tuning_for_avx512})

if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
  set(phanes_can_hold_copies ON)
  if(NOT PHANES_NATIVE AND NOT PHANES_HAS_AVX2)  # or else the user's flags name a processor
    set(phanes_holds_copies ON)
  endif()
endif()

# Adds to `target` a copy of some libraries for each instruction set. Each copy is linked by itself, and hides all
# symbols but `entry`, which gets the set's name as a suffix. Otherwise the linker would keep one version of each inline
# function for all. Its static initializers are set aside, since they too may use instructions that the processor lacks.
function(phanes_add_copies target entry)
  foreach(set IN LISTS phanes_instruction_sets)
    set(objects "")
    foreach(library IN LISTS ARGN)
      phanes_compile_again(${library} ${set})
      list(APPEND objects "$<TARGET_OBJECTS:${library}_${set}>")
    endforeach()
    set(copy "${CMAKE_CURRENT_BINARY_DIR}/${target}_${set}.o")
    add_custom_command(OUTPUT "${copy}" DEPENDS ${objects} COMMAND_EXPAND_LISTS VERBATIM
      COMMAND "${CMAKE_LINKER}" -r --force-group-allocation -o "${copy}" ${objects}
      COMMAND "${CMAKE_OBJCOPY}" --redefine-sym ${entry}=${entry}_${set} --keep-global-symbol ${entry}_${set}
              --rename-section .init_array=initializers_${set},alloc,load,data,contents "${copy}")
    target_sources(${target} PRIVATE "${copy}")
    list(TRANSFORM ARGN APPEND _${set} OUTPUT_VARIABLE compiled)
    add_dependencies(${target} ${compiled})
  endforeach()
endfunction()

function(phanes_compile_again library set)
  if(TARGET ${library}_${set})
    return()
  endif()
  add_library(${library}_${set} OBJECT)
  foreach(name SOURCES INCLUDE_DIRECTORIES LINK_LIBRARIES COMPILE_OPTIONS POSITION_INDEPENDENT_CODE UNITY_BUILD)
    get_property(value TARGET ${library} PROPERTY ${name})
    set_property(TARGET ${library}_${set} PROPERTY ${name} ${value})
  endforeach()
  set_property(TARGET ${library}_${set} PROPERTY EXPORT_COMPILE_COMMANDS OFF)
  target_compile_options(${library}_${set} PRIVATE ${phanes_flags_for_${set}} $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
endfunction()
