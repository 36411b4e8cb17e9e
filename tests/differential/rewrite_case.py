"""One question's replies from sigward and its peers, and what to make of a difference."""

import collections
import dataclasses
import fnmatch
import ipaddress

from tests.differential import rewrite_worlds

# Each aspect is compared only if the peers agree on it and on the result.
ASPECTS = ["result", "records", "ttls", "ad", "signed"]
Reply = collections.namedtuple("Reply", [*ASPECTS, "blocked"])
SILENCE = Reply(("silence", ()), (), (), False, False, False)


@dataclasses.dataclass
class Case:
    world: rewrite_worlds.World
    question: rewrite_worlds.Question
    label: str
    ours: Reply
    bind: Reply
    unbound: Reply
    plain: Reply

    def differences(self):
        """The aspects on which the peers agree, and sigward does not."""
        if self.bind.result != self.unbound.result:
            return []
        return [aspect for aspect, ours, bind, unbound
                in zip(ASPECTS, self.ours, self.bind, self.unbound)
                if ours != bind == unbound]

    def explanation(self):
        """Why sigward differs on purpose, if it does."""
        differences, flags = self.differences(), self.question.flags
        if not differences:
            return None
        rewritten = self.ours.blocked or self.ours.result != self.plain.result
        if differences == ["signed"] and rewritten and not self.ours.signed:
            return "a rewritten reply has no signatures"
        if differences == ["ad"] and "cd" in flags and self.ours.ad and not rewritten:
            return "sigward validates for a client that sets CD too"
        forged = any(rewrite_worlds.FORGED in record for record in self.plain.records)
        if forged and "cd" in flags and differences == ["ttls"]:
            return "nothing of a bogus answer lives long"
        if forged and "cd" not in flags and self.ours.result[0] == "SERVFAIL":
            if not self.question_has_rule():
                return "only a rule on the client or the question hides a bogus answer"
        if "do cd" in flags and self.world.prefix and not self.ours.result[1]:
            made = any(data.startswith("3fff:") for data in self.bind.result[1])
            if made or (self.question.rdtype == "PTR" and not rewritten):
                return "no DNS64 for a client that validates"
        if self.world.prefix and self.bind.result == self.plain.result == ("NOERROR", ()):
            if self.ours.blocked and self.is_data_of_ipv4_rule():
                return "DNS64's A records can trigger a rule, and its AAAA records are the answer"
        return None

    def is_data_of_ipv4_rule(self):
        offered = {rule.split()[2] for rules in self.world.policies.values() for rule in rules
                   if ".198.rpz-ip AAAA " in rule}
        return bool(self.ours.result[1]) and set(self.ours.result[1]) <= offered

    def question_has_rule(self):
        client = ipaddress.ip_address(self.question.client)
        for trigger in (rule.split()[0] for rules in self.world.policies.values()
                        for rule in rules):
            if trigger.endswith(".rpz-client-ip"):
                length, *octets, _ = trigger.split(".")
                if client in ipaddress.ip_network(f"{'.'.join(reversed(octets))}/{length}"):
                    return True
            elif fnmatch.fnmatch(self.question.name, trigger + "."):
                return True
        return False

    def faults(self):
        return [] if self.explanation() else self.differences()

    def kind(self):
        if self.explanation():
            return "on purpose: " + self.explanation()
        if "crashed" in self.bind.result[0] + self.unbound.result[0]:
            return "a peer crashed"
        if self.bind.result != self.unbound.result:
            like = {self.unbound.result: "Unbound", self.bind.result: "BIND"}
            return f"peers differ, sigward like {like.get(self.ours.result, 'neither')}"
        if self.faults():
            return "fault"
        outcome, data = self.ours.result
        if self.ours.result == self.plain.result:
            return "agreed: untouched"
        return "agreed: " + (outcome if outcome != "NOERROR" else "data" if data else "NODATA")

    def related_rules(self):
        names = " ".join([self.question.name, *self.plain.records, *self.bind.records])
        return [f"{zone}: {rule}" for zone, rules in self.world.policies.items() for rule in rules
                if "rpz-" in (trigger := rule.split()[0]) or trigger.lstrip("*") in names]

    def __str__(self):
        return "\n  ".join([
            f"{self.label}: {self.question} {self.faults()}",
            f"DNS64 {self.world.prefix}, by the farm too: {self.world.farm_does_dns64}",
            *(f"{who:8}{getattr(self, who)}" for who in ("ours", "bind", "unbound", "plain")),
            *self.related_rules()])
