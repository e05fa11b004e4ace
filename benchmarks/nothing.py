"""A model that does nothing, to show what a framework costs."""


class Nothing:
    parameters = ("x", *(f"unused{n}" for n in range(10)))  # as many as the UK campaign calibrates
    outputs = ("y",)

    def __init__(self, years: range) -> None:
        pass

    def simulate(self, parameters: dict[str, float], seed: int) -> list[list[float]]:
        return [[parameters["x"]]]
