"""The public name of `sources.roads`: fitting the car-following model to recorded traffic."""

from queueping_agents.sources.roads.fitting import fit_car_following

__all__ = ["fit_car_following"]
