#pragma once

namespace phanes::app {

// From now on SIGUSR1, SIGTERM and SIGINT ask for a checkpoint and a stop. A second SIGINT ends the program at once.
void catch_stop_signals();

bool stop_requested();

}  // namespace phanes::app
