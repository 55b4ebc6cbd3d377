"""A strategy of your own. From the command line: --strategies ZAU=own_strategy:Thrifty"""

import dctop


class Thrifty(dctop.Strategy):
    """Bids and proposes honestly, but owns up to only half of its reserve."""

    def report(self, view: dctop.CentreView, expenditure: float) -> float:
        return view.reserve / 2


if __name__ == "__main__":
    reserves = {"ZAU": 12, "ZID": 12, "ZTL": 12}
    for name, strategy in {"honest": dctop.Strategy(), "thrifty": Thrifty()}.items():
        result = dctop.run(reserves=reserves, strategies={"ZAU": strategy}, runtime="inline")
        cost, paid = result.costs["ZAU"], result.expenditures["ZAU"]
        print(
            f"{name}: after {result.rounds} rounds, ZAU's cost is {cost:.2f} and it pays {paid:g}"
        )
