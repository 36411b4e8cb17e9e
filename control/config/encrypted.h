/* The keys of DNS over TLS and over HTTPS, and the files that they name. Control plane only. */
#pragma once

#include "control/config/values.h"

value_parser parse_tls_listener, parse_https_listener; /* struct address_list, at most max long */
value_parser parse_ddr_name;                           /* struct name_buf */

/* Once every key is set: checks that they agree, and reads the certificate and the keys. */
bool encrypted_settle(struct settings *settings, struct error *error);
/* Logs what would make clients refuse the certificate, or ignore the announcement. */
void encrypted_warn(const struct settings *settings);
/* Call it as the user that sigward runs as, who must read the files at each reload. */
void encrypted_warn_if_unreadable(const struct encrypted_settings *encrypted);
void encrypted_free(struct encrypted_settings *encrypted);
