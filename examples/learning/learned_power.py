"""A learned power rule for the distributed downlink, trained without labels to raise the minimum SE.

    python examples/learning/learned_power.py outputs/learn

trains it, saves its weights in that folder, and ranks it beside our rules on networks that it never saw.
"""

import copy
import sys
from pathlib import Path

import torch
from torch import nn
from torch.utils.data import DataLoader

import xlmimo

SETTINGS = {
    "deployment": "three_slope",
    "channel.area_side_m": 500,
    "array.num_subarrays": 30,
    "num_users": 6,
    "strategy": "cell_free_greedy",
    "baseline_pilots": "half",
    "direction": "downlink",
    "operation": "distributed",
    "combiner": "mr",
    "method": "closed_form",
}
TINY = 1e-9  # keeps logarithms and ratios finite on links without power


class LearnedPower(nn.Module):
    """Starts from equal powers, and corrects them in a few rounds. `model(problem, allocation)` is the rule.

    In each round, one small network looks at every link in turn. It changes the link's power, and votes on
    its UE's priority. Links learn of each other only through sums over UEs and access points, so the model
    fits any number of either, and renumbering them only renumbers its answer.
    """

    def __init__(self, rounds=6, width=24):
        super().__init__()
        self.rounds = nn.ModuleList(
            nn.Sequential(
                nn.Linear(8, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU(), nn.Linear(width, 2)
            )
            for _ in range(rounds)
        )
        for layers in self.rounds:  # untrained, it changes nothing
            nn.init.zeros_(layers[-1].weight)
            nn.init.zeros_(layers[-1].bias)

    @torch.no_grad()
    def forward(self, problem, allocation):
        """(K, L) powers in W."""
        if (problem.scheme.direction, problem.operation) != ("downlink", "distributed"):
            raise xlmimo.InputError("this model is for direction='downlink' with operation='distributed'")
        return self.powers(problem.power_terms(allocation))

    def powers(self, terms):
        """(..., K, L) powers in W within the budgets, for one network's terms or a batch's."""
        links = Links(terms)
        level, load = links.capped(torch.zeros_like(links.signal))
        priority = torch.zeros_like(level[..., :1])
        for layers in self.rounds:
            features, share = links.features(level, load, priority)
            change, vote = layers(features).unbind(-1)
            level, load = links.capped(level + change)
            priority = links.centred(priority + (share * vote).sum(-1, keepdim=True))
        return terms.project(level.exp() * links.budget)


class Links:
    """The terms by access point. UE k's link at access point l has the power budget * exp(level[k, l])."""

    def __init__(self, terms):
        given = {name: torch.as_tensor(value).float() for name, value in vars(terms).items()}
        place = (given["subarrays"][..., None] == torch.arange(terms.shape[1])).float()
        self.signal = torch.einsum("...ks,...ksl->...kl", given["signal"], place)
        self.variance = torch.einsum("...jks,...ksl->...jkl", given["variance"], place)  # j is disturbed
        self.coherent = torch.einsum("...jrks,...ksl->...jrkl", given["coherent"], place)
        self.serving, self.budget = given["serving"], given["budget"][..., None, :]

    def capped(self, level):
        """The levels within the budgets, and the share of its budget that each access point was asked for."""
        load = (level.exp() * self.serving).sum(-2, keepdim=True)
        return (level - load.clamp(min=1).log()) * self.serving, load

    def centred(self, values):
        """(..., K, 1) values less their mean over the served UEs."""
        served = self.serving.amax(-1, keepdim=True)
        return (values - (values * served).sum(-2, keepdim=True) / served.sum(-2, keepdim=True)) * served

    def features(self, level, load, priority):
        """(..., K, L, 8) ratios that say what each link gives and costs, and its share of its UE's signal."""
        amplitude = (level / 2).exp() * self.serving * self.budget.sqrt()
        wanted = (self.signal * amplitude).sum(-1, keepdim=True)
        share = self.signal * amplitude / (wanted + TINY)
        scattered = self.variance * amplitude[..., None, :, :] ** 2
        leaked = self.coherent * amplitude[..., None, None, :, :]  # onto UEs with the same pilot
        leaked = (leaked * leaked.sum(-1, keepdim=True)).sum(-3)
        rest = 1 + (scattered + leaked).sum((-2, -1))[..., None]  # each UE's interference and noise
        # What a link adds to its UE's log SINR and takes from all UEs', each weighted by its priority.
        benefit, price = share * priority.exp() + TINY, (priority.exp() / rest)[..., None]
        harm, pilot_harm = (price * scattered).sum(-3), (price * leaked).sum(-3)
        of_link = [log(share) / 4, (log(harm) - benefit.log()) / 2, (pilot_harm / benefit).asinh(), level / 4]
        total_harm = (harm + pilot_harm).clamp(min=0).sum(-1, keepdim=True)
        of_user = [self.centred(log(wanted**2 / rest)), priority / 2, log(total_harm) - priority]
        return torch.stack(torch.broadcast_tensors(*of_link, *of_user, log(load) / 2), -1), share


def log(values):
    return (values + TINY).log()


def minimum_se(model, data, batch):
    """Each network's smallest SE among its scheduled UEs, with gradients."""
    terms = data.terms(batch)
    se = terms.se(model.powers(terms))
    return se.masked_fill(torch.as_tensor(batch["pilots"]) < 0, torch.inf).amin(-1)


def train(training, validation, epochs=5, seed=0):
    """A model fitted to one data set, from the epoch that did best on the other."""
    torch.manual_seed(seed)
    model, batches = LearnedPower(), DataLoader(training, batch_size=32, shuffle=True)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.01)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, epochs * len(batches))
    candidates = []
    for epoch in range(1, epochs + 1):
        for batch in batches:
            optimiser.zero_grad()
            # The logarithm makes a weak network count as much as a strong one.
            (-log(minimum_se(model, training, batch)).mean()).backward()
            nn.utils.clip_grad_norm_(model.parameters(), 1)
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            score = minimum_se(model, validation, validation[:]).mean().item()
        print(f"epoch {epoch}: mean minimum SE {score:.4f} bit/s/Hz on the validation networks")
        candidates.append((score, copy.deepcopy(model)))
    return max(candidates, key=lambda candidate: candidate[0])[1]


def load(path):
    """The model whose weights `main` saved."""
    model = LearnedPower()
    model.load_state_dict(torch.load(path))
    return model


def rank(model, **settings):
    """The leaderboard on the test networks. `settings` replace those that it was trained with."""
    rules = {"max_min": "max_min", "learned": model, "fractional": "fractional", "equal": "equal"}
    return xlmimo.compare(power_control=rules, **SETTINGS | settings)


def main(folder="outputs/learn"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    model = train(xlmimo.dataset(10_000, "train", **SETTINGS), xlmimo.dataset(500, "validation", **SETTINGS))
    torch.save(model.state_dict(), Path(folder, "model.pt"))
    board = rank(model, drops=200)
    board.save(folder)
    print(board)


if __name__ == "__main__":
    main(*sys.argv[1:])
