"""Engineering calculations related to a balancing job, one package each. `registry.py` lists the packages.

Each package has the same files:

    physics.py    the formulas, in SI and °C, with no schema and no framework
    schema.py     the input and result schemas
    compute.py    converts validated inputs to SI, calls the physics and builds the result
    labels.py     the display labels of the keys
    form.py       the layout of the input form
    report.py     the result as report blocks
    kind.py       all of these as one `CalculationKind`
    example.yaml

The modules beside the packages are shared by all of them.

To add a calculation, copy `one_pipe/`, add `register_calculation("its_name")` to `registry.py`, and run `make words`.
The command, routes, page, sheet and attachments are generated from it. Every result has `findings`. Attachments
store the package name and the inputs, so both must keep their meaning. A public function is added separately, in
`library.py`. `survey/` takes a building instead of keys, so it has no form and is not in the registry.
"""
