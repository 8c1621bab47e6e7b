# Where the package goes depends on the prefix, which is known only when installing.
set(PHANES_PYTHON_DIRECTORY "" CACHE STRING "Under the prefix, for the Python package. By default where Python looks")

configure_file(python/install_package.cmake.in install_package.cmake @ONLY)
install(SCRIPT "${PROJECT_BINARY_DIR}/install_package.cmake")
