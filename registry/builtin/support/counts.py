"""What the comparisons of counts share."""

from collections.abc import Sequence

from sap.registry import Groups, Options

BOTH_ARMS = "subjects in both arms, and if there are strata in the same one"


def strata_in(groups: Groups) -> Sequence[Groups]:
    return [groups] if groups.strata is None else groups.strata


def fourfold(groups: Groups) -> list[list[list[int]]]:
    """For each stratum, or for the whole, each arm's count with and without what the cell's line counts."""
    return [[[n, base - n] for n, base in stratum.counts] for stratum in strata_in(groups)]


class ArmScores(Options, frozen=True):
    arm_scores: dict[str, float] | None = None

    def of(self, arms: Sequence[str]) -> list[float]:
        if self.arm_scores is None:
            return [place + 1.0 for place in range(len(arms))]
        if absent := [arm for arm in arms if arm not in self.arm_scores]:
            raise ValueError(
                f"arm_scores has no score for {absent[0]}. Give it one, or name the arms in `compare`."
            )
        return [self.arm_scores[arm] for arm in arms]
