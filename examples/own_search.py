"""A bundle search of your own. From the command line: --search own_search:climb"""

import random

import dctop


def climb(model, weights, known):
    """Change one flight at random, and keep the change if it is no worse."""
    best = known[0]
    for _ in range(300):
        trial, flight = bytearray(best), random.randrange(model.flights)
        trial[flight] = random.randrange(model.option_counts[flight])
        if model.allows(trial := bytes(trial)):
            best = min(trial, best, key=lambda bundle: weights @ model.price(bundle))
    return best


if __name__ == "__main__":
    outcomes = dctop.compare(search=climb, policy="adaptive", runtime="inline")
    for method in ("negotiated", "c-ctop", "filed"):
        print(f"{method}: {outcomes[method].system_cost:.2f}")
