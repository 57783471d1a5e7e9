"""Why a signal dropped or a route was refused. Each answer is worked out when it is asked for."""
