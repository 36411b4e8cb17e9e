"""The known ways in which sigward and Unbound 1.17 differ. docs/validation.md gives the reasons."""


def harmed(case, suffix, *kinds):
    return any(label.endswith(suffix) and (kind in kinds or not kinds)
               for harm in case.harm.values() for label, kind in harm.items())


def explain(case):
    """The kind of difference, or None if it is not a known one."""
    unharmed = case.ours == case.clean
    if case.theirs == "silence":
        return "Unbound hangs"
    if case.rdtype == "CNAME" and ".moved." in case.name and case.theirs == "SERVFAIL" and unharmed:
        return "a question for a DNAME's CNAME"
    if "cnamenoanswer proof failed" in case.their_reason and case.ours == case.clean == "NOERROR":
        return "a wildcard alias into an unsigned zone"
    if harmed(case, "rcode") and (unharmed or "contradict the denial" in case.our_reason):
        return "a wrong rcode"
    if harmed(case, " soa") and case.ours == "SERVFAIL" and case.theirs == case.clean:
        return "a damaged SOA that Unbound does not check"
    if "does not follow from the DNAME" in case.our_reason and harmed(case, " cname", "altered"):
        return "a wrong CNAME beside a DNAME"
    return None
