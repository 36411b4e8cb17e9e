/* The zone "example." of RFC 4035 or RFC 5155, trusted, at a time when its signatures hold. */
#pragma once

#include "tests/support/driver.h"
#include "tests/support/messages.h"

void example_use_nsec(struct driver *driver);
void example_use_nsec3(struct driver *driver);
void example_serve(struct driver *driver, struct question question, unsigned rcode,
                   const char *answer, const char *authority);

/* For `response`. The hashes are named after their owners. */
#define NXDOMAIN RCODE_NXDOMAIN
#define SOA "example SOA,"
#define H_APEX "0p9mhaveqvm6t7vbl5lop2u3t2rp3tom.example NSEC3,"
#define H_NS1 "2t7b4g4vsa5smi47k61mv5bv1a22bojr.example NSEC3,"
#define H_A "35mthgpgcu1qg68fab165klnsnk3dpvl.example NSEC3,"
#define H_XW "b4um86eghhds6nea196smvmlo4ors995.example NSEC3,"
#define H_YW "ji6neoaepv8b5o6k4ev33abha8ht9fgc.example NSEC3,"
#define H_W "k8udemvp1j2f7eg6jebps17vp3n8i58h.example NSEC3,"
#define H_NS2 "q04jkcevqvmu85r014c7dkba38o0ji5r.example NSEC3,"
#define H_WILD "r53bq7cc2uvmubfu5ocmm6pers9tk9en.example NSEC3,"

struct example {
    enum reason expected;
    const char *owner;
    uint16_t type;
    unsigned rcode;
    const char *answer, *authority;
};

struct example_list {
    const struct example *items;
    size_t count;
};

/* Appendix B of each. */
extern const struct example_list examples_of_rfc4035, examples_of_rfc5155;

struct bytes example_response(const struct example *example);
