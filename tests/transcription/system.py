"""Channel statistics and MMSE estimation."""

import numpy as np

from transcription.arithmetic import block_diagonal, cholesky, outer, solve


def link_gain(network, k, sa):
    """beta_kl = tr(Q_kl) / M."""
    h_bar = network.los[k, sa]
    return np.trace(outer(h_bar, h_bar) + network.covariance[k, sa]).real / len(h_bar)


class System:
    """A network with pilots t and powers p. `number` sets the precision: see `arithmetic.extended`.

    k and i are UEs, `sa` is the paper's subarray l, and `sas` is a list of subarrays such as D_k.
    """

    def __init__(self, network, pilots, pilot_length, power=None, number=np.asarray):
        self.K, self.L, self.M = network.los.shape
        self.h_bar, self.R = number(network.los), number(network.covariance)
        self.p = number(network.power if power is None else power)
        self.noise, self.tau_p = number([network.noise_power, float(pilot_length)])
        self.t = list(pilots)
        self.users = [k for k in range(self.K) if pilots[k] >= 0]
        self.Psi, self.filter, self.C = {}, {}, {}
        for sa in range(self.L):
            for t in {self.t[k] for k in self.users}:
                sharing = sum(self.R[i, sa] * self.p[i] * self.tau_p for i in self.users if self.t[i] == t)
                self.Psi[t, sa] = sharing + np.eye(self.M) * self.noise
            for k in self.users:
                R = self.R[k, sa]
                self.filter[k, sa] = solve(self.Psi[self.t[k], sa], R).conj().T  # R Psi^-1
                self.C[k, sa] = R - self.filter[k, sa] @ R * self.p[k] * self.tau_p  # eq:Ckl_MMSE

    @classmethod
    def of(cls, network, allocation, number=np.asarray):
        return cls(network, allocation.pilots, allocation.pilot_length, allocation.power, number)

    def Q_over(self, k, sas):
        """D_k Q_k D_k without its zero rows and columns. The LoS part couples the subarrays."""
        h_bar = np.concatenate([self.h_bar[k, sa] for sa in sas])
        return outer(h_bar, h_bar) + block_diagonal([self.R[k, sa] for sa in sas])

    def C_over(self, k, sas):
        return block_diagonal([self.C[k, sa] for sa in sas])

    def nmse(self, k, sas):
        """eq:hkl_est:NMSE for one subarray, eq:hk_est:NMSE for all, and Algorithm 1's for D_k."""
        return np.trace(self.C_over(k, sas)).real / np.trace(self.Q_over(k, sas)).real

    def estimates(self, white):
        """h_hat[k, sa] of one realization, from the CN(0, I) vectors white[pilot][sa].

        The despread pilot signal minus its mean is CN(0, tau_p Psi), and every UE on the pilot filters it.
        """
        received = {
            (t, sa): cholesky(Psi) @ white[t][sa] * self.tau_p**0.5 for (t, sa), Psi in self.Psi.items()
        }
        return {
            (k, sa): self.h_bar[k, sa] + self.filter[k, sa] @ received[self.t[k], sa] * self.p[k] ** 0.5
            for k, sa in self.C
        }

    def cross_correlation(self, k, i, sa):
        """E{h_hat_kl h_hat_il^H} (eq:E_hklest_hilestH)."""
        if i == k:
            return self.Q_over(k, [sa]) - self.C[k, sa]
        means = outer(self.h_bar[k, sa], self.h_bar[i, sa])
        if self.t[i] != self.t[k]:
            return means
        return means + self.filter[k, sa] @ self.R[i, sa] * (self.p[k] * self.p[i]) ** 0.5 * self.tau_p
