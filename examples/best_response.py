"""A rival with no payments: the centres answer in turn, each with its best response.

This is the rule of Im, Delahaye, Fridovich-Keil and Topcu, *Game-theoretic Decentralized
Coordination for Airspace Sector Overload Mitigation* (arXiv 2511.13770). A centre counts its own
cost in full, and the others' at a weight of cooperation. Their sectors move only the departures of
their own flights, to lower overload. Here a centre may change any flight, to lower dctop's cost,
so their proof that the answers come to rest does not carry over, and the passes are limited.

dctop run demo --mechanism best_response:BEST_RESPONSE --concerns drawn
dctop experiment rivals --quick --mechanism best_response:BEST_RESPONSE --out runs/with-theirs
"""

import dctop

MOST_PASSES = 5


class Response(dctop.Message):
    plan: bytes


class TakingTurns(dctop.Referee):
    """It ends once every centre in a row has left the plan alone."""

    name = "responses"
    messages = {Response: "centre"}

    def begin(self):
        self.turns, self.unchanged = 0, 0

    def due(self):
        count = len(self.centres)
        is_over = self.unchanged == count or self.turns == MOST_PASSES * count
        return [] if is_over else [self.turn(self.centres[self.turns % count], Response)]

    def check(self, message):
        if objection := self.model.objection(message.plan):
            raise dctop.MessageError(objection)

    def apply(self, message):
        self.unchanged = self.unchanged + 1 if message.plan == self.plan else 0
        self.plan, self.turns = message.plan, self.turns + 1

    def summary(self):
        return [dctop.RoundRow(self.plan, self.payments, facts={"turns": self.turns})]


class Responder(dctop.Centre):
    cooperation = 1.0  # at 0 a centre is selfish, and at 1 it lowers the system cost that it knows

    def speak(self, turn, sealed):
        weights = [1 if name == self.name else self.cooperation for name in self.referee.centres]
        return turn.say(plan=self.search(weights))


def best_response(cooperation):
    """The mechanism at one weight of cooperation."""
    centre = type("Responder", (Responder,), {"cooperation": cooperation})
    return dctop.Mechanism(
        f"best response {cooperation:g}", [dctop.Phase(TakingTurns, centre=centre)]
    )


BEST_RESPONSE, HALF_HEARTED = best_response(1), best_response(0.5)

if __name__ == "__main__":
    for mechanism in (BEST_RESPONSE, HALF_HEARTED):
        result = dctop.run("demo", mechanism=mechanism, concerns="drawn", runtime="inline")
        print(f"{mechanism.name}: a true cost of {sum(result.true_costs.values()):.2f}")
