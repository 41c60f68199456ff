"""Combiners and the instantaneous SINR of one realization."""

import math

import numpy as np

from transcription.arithmetic import outer, solve


def g(sinr, pilot_length, coherence_length):
    """eq:g, and 0 once the pilots fill the block."""
    return max(0, 1 - pilot_length / coherence_length) * math.log1p(sinr) / math.log(2)


def best(scores, count):
    """The indices of the highest scores, in rising order of index."""
    return sorted(sorted(range(len(scores)), key=lambda index: -scores[index])[:count])


def proposition_1(local, mu):
    """eq:dist:SINRk_from_SINRkl, for dicts by subarray, and its limit where a local SINR is 0."""
    weighted = [sa for sa in mu if mu[sa] > 0]
    if not weighted or any(local[sa] == 0 for sa in weighted):
        return 0
    return 1 / sum(mu[sa] ** 2 / local[sa] for sa in weighted)


def fusion_weights(scores, sas):
    """eq:dist:weights:optimal from local SINRs, eq:dist:weights:PCG from gains, equal from ones."""
    total = sum(scores[sa] for sa in sas)
    return {sa: scores[sa] / total if total > 0 else 0 for sa in sas}


class Realization:
    """What the receiver knows in one coherence block."""

    def __init__(self, system, white):
        self.system, self.h_hat = system, system.estimates(white)
        self._combiners = {}

    def stacked(self, k, sas):
        return np.concatenate([self.h_hat[k, sa] for sa in sas])

    def combiner(self, k, sas):
        """p_k W^-1 h_hat_k: eq:cent:vk_MMSE, and eq:dist:vkl_LMMSE for one subarray."""
        s, sas = self.system, tuple(sas)
        if sas not in self._combiners:
            h = [self.stacked(i, sas) for i in s.users]
            W = np.eye(s.M * len(sas)) * s.noise
            for i, h_i in zip(s.users, h, strict=True):
                W = W + (outer(h_i, h_i) + s.C_over(i, sas)) * s.p[i]
            self._combiners[sas] = solve(W, np.stack(h, axis=1))
        return self._combiners[sas][:, s.users.index(k)] * s.p[k]

    def centralized(self, k, sas):
        """eq:cent:SINRk with the MMSE combiner."""
        if len(sas) == 0:
            return 0
        s, v = self.system, self.combiner(k, sas)
        received = {i: s.p[i] * abs(v.conj() @ self.stacked(i, sas)) ** 2 for i in s.users}
        interference = sum(received[i] for i in s.users if i != k)
        return _quotient(received[k], interference + self._error_and_noise(v, sas))

    def local(self, k, sa):
        """eq:dist:SINRkl, which is eq:cent:SINRk on one subarray."""
        return self.centralized(k, [sa])

    def fused(self, k, mu):
        """eq:dist:SINRk with the weights mu[sa] and the unnormalised L-MMSE combiners."""
        s, v = self.system, {sa: self.combiner(k, [sa]) for sa in mu}
        received = {
            i: s.p[i] * abs(sum(mu[sa] * (v[sa].conj() @ self.h_hat[i, sa]) for sa in mu)) ** 2
            for i in s.users
        }
        interference = sum(received[i] for i in s.users if i != k)
        rest = sum(mu[sa] ** 2 * self._error_and_noise(v[sa], [sa]) for sa in mu)
        return _quotient(received[k], interference + rest)

    def distributed(self, k, sas):
        """The fused SINR under SINR-based weights."""
        return self.fused(k, fusion_weights({sa: self.local(k, sa) for sa in sas}, sas))

    def _error_and_noise(self, v, sas):
        s = self.system
        error = sum(s.p[i] * (v.conj() @ s.C_over(i, sas) @ v).real for i in s.users)
        return error + s.noise * (v.conj() @ v).real


def _quotient(signal, disturbance):
    """A combiner of zeros hears nothing."""
    return signal / disturbance if signal > 0 else 0
