/* A hosts file: an address and its names on each line. It belongs to its reader's thread. */
#pragma once

#include "control/rewrite/lists/collector.h"

bool hosts_recognizes(struct text line);
bool hosts_line(struct collector *collector, const struct line *line);
