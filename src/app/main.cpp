#include "phanes/app/commands.hpp"

int main(int argument_count, char** arguments) { return phanes::app::main(argument_count, arguments); }
