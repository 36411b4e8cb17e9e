/* What DPDK and its drivers log. Any thread may write it, a worker too, so nothing is printed until
 * the control plane asks. */
#pragma once

/* Keeps it off stderr. Before DPDK starts. */
void driver_log_capture(void);
/* The first line since the last call, or NULL. The others are dropped. Good until the next call. */
const char *driver_log_first(void);
/* Logs the lines since the last call, and how many found no room. */
void driver_log_forward(void);
