/* What to use here in place of a setting of Unbound's or dnsdist's. Control plane only. */
#pragma once

/* A clause such as "use 'listen'", or NULL if the name is not known. Case does not matter, and '_'
 * is '-'. */
const char *foreign_advice(const char *name);
