#include "control/explain/advice.h"

#include "validator/base/util.h"

static const char *const advice[] = {
    [REASON_UNSUPPORTED_ALGORITHM] = "check --disable-algorithms; otherwise the zone's operator "
                                     "has to sign with a common algorithm",
    [REASON_UNSUPPORTED_DIGEST] = "the zone's operator should publish a DS with a SHA-256 digest",
    [REASON_NSEC3_ITERATIONS] = "the zone's operator should use no extra iterations (RFC 9276)",
    [REASON_FARM_SILENT] = "see whether the resolvers are up, with `status`; if other names "
                           "resolve, this zone's servers are slow or unreachable",
    [REASON_FARM_FAILED] = "ask a resolver directly with `dig +cd`, and read its log; most often "
                           "the zone's servers are down or lame",
    [REASON_FARM_BLOCKS] = "if that is meant, see --pass-blocked; a rule for a zone's own name "
                           "also blocks its DS and keys, and so all the names in it",
    [REASON_FARM_UNREACHABLE] = "check that the resolvers are running at the --upstream addresses, "
                                "and the route and firewall to them",
    [REASON_MALFORMED] = "ask that resolver directly with `dig +dnssec +cd`; mend it, or whatever "
                         "rewrites its replies",
    [REASON_REFERRAL] = "allow recursion for sigward's address on that resolver, or take it out of "
                        "--upstream",
    [REASON_ALIAS_LOOP] = "the operator of these names has to end the loop, or shorten the chain "
                          "of CNAME and DNAME records",
    [REASON_TOO_LARGE] = "the zone's operator has to publish fewer records there; if other names "
                         "fail too, sigward is short of memory",
    [REASON_OVERLOADED] = "try again; if it lasts, give sigward more memory or raise --max-pending",
    [REASON_SENTINEL] = "nothing: this is how a client learns which root keys are trusted (RFC "
                        "8509); --root-key-sentinel turns it off",
    [REASON_RRSIGS_MISSING] = "if other signed zones fail too, the resolver strips DNSSEC records; "
                              "otherwise the zone's operator has to sign it or withdraw its DS",
    [REASON_SIGNATURE_INVALID] = "the data changed after it was signed; check whether the resolver "
                                 "rewrites it, and if not, the zone's operator has to sign again",
    [REASON_SIGNATURE_EXPIRED] = "check this machine's clock; if it is right, the zone's operator "
                                 "has to sign again",
    [REASON_SIGNATURE_PREMATURE] = "check this machine's clock; if it is right, the zone's "
                                   "operator has to mend the signer's clock and sign again",
    [REASON_SIGNATURE_LABELS] = "the zone's operator has to mend the signer, or the way its "
                                "servers expand wildcards",
    [REASON_SIGNING_KEY_MISSING] = "a key rollover went too fast; flush the zone on the resolvers, "
                                   "and if it lasts, the zone's operator has to sign with a key "
                                   "that is published and that the DS leads to",
    [REASON_SIGNER_NOT_A_ZONE] = "the zone's operator has to delegate the signer's name from its "
                                 "parent, or sign with the keys of the zone that holds the name",
    [REASON_DNSKEY_MISSING] = "at a trust anchor, compare `anchor list` with the zone's keys; "
                              "elsewhere, the zone's operator has to correct the DS at the parent",
    [REASON_ZONE_GONE] = "remove its trust anchor, if it has one; otherwise the parent has to "
                         "withdraw the DS, or the zone has to be served again",
    [REASON_NOT_A_ZONE_KEY] = "the zone's operator has to publish a key with the zone flag, and a "
                              "DS for it",
    [REASON_DS_FROM_CHILD] = "the resolver has a stub, forward or local zone for this name; have "
                             "it ask the parent for the DS, or list the name under --local-zone",
    [REASON_DENIAL_MISSING] = "if the resolver blocks the name or strips NSEC records, mend that; "
                              "otherwise the zone's operator has to mend its NSEC or NSEC3 chain",
    [REASON_DENIAL_CONTRADICTED] = "check whether the resolver filters this name or type; if not, "
                                   "the zone's operator has to mend its NSEC or NSEC3 records",
    [REASON_WILDCARD_UNPROVEN] = "check that the resolver passes on NSEC and NSEC3 records; if so, "
                                 "the zone's servers have to send them with wildcard answers",
    [REASON_DNAME_MISMATCH] = "the resolver or the zone's server made a wrong CNAME; ask each "
                              "directly to see which",
    [REASON_OVER_BUDGET] = "the zone may be hostile; if it is not, its operator has to publish "
                           "fewer keys that share a tag, fewer bad signatures, or cheaper NSEC3",
    [REASON_DS2_MISSING] = "check --ds2-type, and that the resolver asks the parent's servers for "
                           "that type; if so, the parent has to correct its DS2 records",
    [REASON_SIGNED_NAME_TOO_LONG] = "no such name can exist in this zone; its operator would have "
                                    "to sign it under a shorter name",
};

const char *advice_for(enum reason reason)
{
    return reason < COUNT_OF(advice) ? advice[reason] : NULL;
}
