"""Both engines, with everything in SciPy that takes one."""

import copy
import pickle
from functools import partial
from types import MappingProxyType

import numpy as np
import pytest
from definitions import assert_based_on, assert_exact, has_strength, is_latin
from scipy import integrate, stats
from scipy.stats import qmc

from pydoe_mcd import DesignWarning, MarginallyCoupled, OALatinHypercube


class EngineTests:
    refusing = MappingProxyType({})  # the options with which a size can be refused

    def test_a_draw(self):
        engine = self.make(3, rng=0)
        assert isinstance(engine, qmc.QMCEngine)
        assert engine.categorical is None
        sample = engine.random(np.int64(27))
        self.assert_guarantees((engine.categorical, sample))
        self.assert_guarantees(engine.random_design(27))
        assert engine.num_generated == 54
        assert qmc.scale(sample, [1] * 3, [2] * 3).min() >= 1
        assert 0 < qmc.discrepancy(sample) < 0.01

    def test_reset_and_fast_forward(self):
        engine = self.make(3, rng=0)
        first, second = engine.random(27), engine.random(27)
        assert not np.array_equal(first, second)
        assert np.array_equal(engine.reset().random(27), first)
        assert np.array_equal(engine.reset().fast_forward(27).random(27), second)

    def test_rng_and_seed_are_one_argument(self):
        assert np.array_equal(self.make(3, rng=5).random(27), self.make(3, seed=5).random(27))
        with pytest.raises(TypeError, match="not both"):
            self.make(3, rng=1, seed=1)

    @pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState])
    def test_generators(self, kind):
        first, again, other = (self.make(3, rng=kind(seed)).random(27) for seed in (1, 1, 2))
        assert np.array_equal(first, again)
        assert not np.array_equal(first, other)

    @pytest.mark.parametrize("clone", [copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))])
    def test_a_copy_goes_on_alike(self, clone):
        engine = self.make(3, rng=0).fast_forward(27)
        twin = clone(engine)
        assert np.array_equal(twin.categorical, engine.categorical)
        assert np.array_equal(twin.random(27), engine.random(27))

    def test_no_scramble_means_centres(self):
        assert np.allclose(self.make(3, scramble=False, rng=0).random(27) * 27 % 1, 0.5)

    @pytest.mark.parametrize("name", ["random-cd", "Discrepancy"])
    def test_optimization_keeps_the_guarantees(self, name):
        design = self.make(3, optimization=name, rng=0).random_design(27)
        self.assert_guarantees(design)
        assert qmc.discrepancy(design[1]) < qmc.discrepancy(self.make(3, rng=0).random(27))

    def test_integers(self):
        sample = self.make(3, rng=0).integers(0, u_bounds=27, n=27)
        assert (np.arange(27) == np.sort(sample, axis=0).T).all()

    def test_multivariate_normal(self):
        normal = qmc.MultivariateNormalQMC([0, 0, 0], engine=self.make(3, rng=0))
        assert is_latin(stats.norm.cdf(normal.random(27)))

    def test_qmc_quad(self):
        result = integrate.qmc_quad(
            lambda x: x.prod(axis=0), [0] * 3, [1] * 3, n_points=81, qrng=self.make(3, rng=0)
        )
        assert result.integral == pytest.approx(0.125, abs=0.005)
        assert result.standard_error > 0

    @pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy before 1.15")
    def test_sampling_a_distribution(self):
        sample = stats.Normal().sample(27, rng=self.make(1, rng=0))
        assert is_latin(stats.norm.cdf(sample)[:, None])

    def test_no_runs(self):
        assert self.make(3).random(0).shape == (0, 3)

    def test_a_refusal_speaks_of_n_and_uses_up_nothing(self):
        engine = self.make(3, rng=0, **self.refusing)
        with pytest.raises(ValueError, match=r"Use n=\d+ or \d+"):
            engine.random(29)
        assert np.array_equal(engine.random(27), self.make(3, rng=0).random(27))


class TestMarginallyCoupled(EngineTests):
    make = staticmethod(partial(MarginallyCoupled, levels=[3, 3]))
    refusing = MappingProxyType({"strict": True})

    def assert_guarantees(self, design):
        assert_exact(design, 3, [3, 3], 27)

    def test_mixed_levels_and_strict(self):
        engine = MarginallyCoupled(2, [2, 3], strict=False, rng=0)
        assert_exact(engine.random_design(12), 2, [2, 3], 12)
        with pytest.warns(DesignWarning) as caught:
            assert engine.random(13).shape == (13, 2)
        assert caught[0].filename == __file__


class TestOALatinHypercube(EngineTests):
    make = OALatinHypercube

    def assert_guarantees(self, design):
        assert has_strength(design[0], [3] * 3, 2)
        assert_based_on(design[1], design[0], 3)

    def test_strength_and_levels(self):
        array, sample = OALatinHypercube(4, strength=3, levels=2, rng=0).random_design(64)
        assert has_strength(array, [2] * 4, 3)
        assert_based_on(sample, array, 2)
