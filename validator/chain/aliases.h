/* Following a response from the question through its CNAME and DNAME records to the data, or to
 * the name that has none. Whatever is not on this path does not belong to the question. */
#pragma once

#include "validator/chain/evidence.h"

/* One stop on the path. Each lies in a zone of its own and gets a verdict of its own. */
struct alias_step {
    struct alias_step *next;
    struct name name;    /* that is being looked up */
    struct rrset *rrset; /* NULL if the path ends in a denial */
    struct rrset *cname; /* that goes with a DNAME; NULL if the name would be too long */
    uint8_t rcode;       /* that the answer gets if this is the last step */
    bool cname_differs;  /* from what the DNAME makes */
    bool nxname, lacks_wildcard_proof;
    struct verdict verdict;
    struct verdict as_signed; /* the failure of a denial that may yet prove to need no signature */
    struct evidence evidence;
};

/* Sets validation->steps. REASON_NONE on success. */
enum reason aliases_follow(struct validation *validation);

/* The target of the last alias, if the response says nothing at all about it; or no name. */
struct name aliases_loose_end(struct validation *validation);
