"""The known ways in which sigward and Unbound 1.17 differ. docs/validation.md gives the reasons."""


def harmed(case, suffix, *kinds):
    return any(label.endswith(suffix) and (kind in kinds or not kinds)
               for harm in case.harm.values() for label, kind in harm.items())


def only_unbound_fails(case):
    if case.rdtype == "CNAME" and ".moved." in case.name:
        return "a question for a DNAME's CNAME"
    if "cnamenoanswer proof failed" in case.their_reason and not case.clean.endswith("+AD"):
        return "a wildcard alias into an unsigned zone"
    if "NSEC3 IN>" in case.their_reason and harmed(case, " nsec3"):
        return "a damaged NSEC3 that the proof does not need"
    if any(label.startswith("empty.") and label.endswith(" ds") for label in case.harm):
        return "a cut below an empty non-terminal whose DS answer is damaged"
    return None


def only_we_fail(case):
    aliased = any(label in case.name for label in ("alias.", "aliases.", "moved."))
    if aliased and harmed(case, " cname", "altered"):
        return "an altered CNAME"
    if aliased and case.theirs == case.clean and not case.clean.endswith("+AD") and (
            harmed(case, " soa") or harmed(case, " nsec") or harmed(case, " nsec3")):
        return "a damaged denial behind an alias"
    return None


def explain(case):
    """The kind of difference, or None if it is not a known one."""
    kind = None
    if case.theirs == "silence":
        kind = "Unbound hangs"
    elif case.theirs == "SERVFAIL" and case.ours == case.clean:
        kind = only_unbound_fails(case)
    elif case.ours == "SERVFAIL":
        kind = only_we_fail(case)
    return kind or ("a wrong rcode" if harmed(case, "rcode") else None)
