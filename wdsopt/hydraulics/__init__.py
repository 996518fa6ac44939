"""The EPANET binding, the nodal and loop-flow solvers, and the evaluator that runs them."""
