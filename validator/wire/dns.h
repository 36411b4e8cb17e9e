/* The numbers of the DNS protocol. */
#pragma once

#include <stdbool.h>

enum {
    DNS_PORT = 53,
    DNS_HEADER_SIZE = 12,
    DNS_RECORD_FIXED_SIZE = 10, /* type, class, TTL and RDATA length */
    DNS_OPT_SIZE = 1 + DNS_RECORD_FIXED_SIZE,
    DNS_CLASSIC_UDP_SIZE = 512,
    DNS_MAX_MESSAGE = 65535,
    DNS_POINTER = 0xc000,
};

enum dns_flag {
    FLAG_QR = 0x8000,
    FLAG_OPCODE = 0x7800,
    OPCODE_NOTIFY = 0x2000,
    OPCODE_UPDATE = 0x2800,
    FLAG_AA = 0x0400,
    FLAG_TC = 0x0200,
    FLAG_RD = 0x0100,
    FLAG_RA = 0x0080,
    FLAG_AD = 0x0020,
    FLAG_CD = 0x0010,
    FLAG_RCODE = 0x000f,
};

enum edns_flag {
    EDNS_DO = 0x8000,
    EDNS_CO = 0x4000, /* RFC 9824 5.1 */
};

enum edns_option {
    OPTION_NSID = 3,
    OPTION_CLIENT_SUBNET = 8,
    OPTION_COOKIE = 10,
    OPTION_PADDING = 12,
    OPTION_KEY_TAG = 14,
    OPTION_EDE = 15,
    OPTION_REPORT_CHANNEL = 18,
};

enum dns_rcode {
    RCODE_NOERROR = 0,
    RCODE_FORMERR = 1,
    RCODE_SERVFAIL = 2,
    RCODE_NXDOMAIN = 3,
    RCODE_NOTIMP = 4,
    RCODE_REFUSED = 5,
    RCODE_YXDOMAIN = 6,
    RCODE_NOTAUTH = 9,
    RCODE_BADVERS = 16,
    RCODE_BADCOOKIE = 23,
};

enum dns_class {
    CLASS_IN = 1,
    CLASS_CH = 3,
};

enum dns_type {
    TYPE_A = 1,
    TYPE_NS = 2,
    TYPE_MD = 3,
    TYPE_MF = 4,
    TYPE_CNAME = 5,
    TYPE_SOA = 6,
    TYPE_MB = 7,
    TYPE_MG = 8,
    TYPE_MR = 9,
    TYPE_NULL = 10,
    TYPE_PTR = 12,
    TYPE_MINFO = 14,
    TYPE_MX = 15,
    TYPE_TXT = 16,
    TYPE_RP = 17,
    TYPE_AFSDB = 18,
    TYPE_RT = 21,
    TYPE_SIG = 24,
    TYPE_PX = 26,
    TYPE_AAAA = 28,
    TYPE_NXT = 30,
    TYPE_SRV = 33,
    TYPE_NAPTR = 35,
    TYPE_KX = 36,
    TYPE_DNAME = 39,
    TYPE_OPT = 41,
    TYPE_DS = 43,
    TYPE_RRSIG = 46,
    TYPE_NSEC = 47,
    TYPE_DNSKEY = 48,
    TYPE_NSEC3 = 50,
    TYPE_SVCB = 64,
    TYPE_NXNAME = 128,
    TYPE_TKEY = 249,
    TYPE_TSIG = 250,
    TYPE_IXFR = 251,
    TYPE_AXFR = 252,
    TYPE_ANY = 255,
};

/* Whether a response with this rcode says something about the name, not about the server. */
static inline bool rcode_is_answer(unsigned rcode)
{
    return rcode == RCODE_NOERROR || rcode == RCODE_NXDOMAIN || rcode == RCODE_YXDOMAIN;
}
