"""Every adapter between i-PI's objects and our arrays.

i-PI has no hook for plugins, so we extend its input classes before it parses an input. To follow
an input through this package, start with `protocol`, and then read `extensions`.

The tags that we add:
    protocol        <dnemd>. A new perturbation or measurement gets its line here.
    branch_points   <branch_points>, which starts the branches from an earlier run.
    perturbations   Those that hold objects of i-PI's: a new <thermostat>, and <switch_on>.
    reference       Prints docs/xml.md from the tags.

How i-PI learns of them:
    registration    `register()`, which checks i-PI's version and calls `extensions`.
    extensions      The only code that alters i-PI's classes.
    tags            Makes an input class of i-PI's from a dataclass of ours.

Our parts in the form that i-PI expects:
    thermostat      The regional baths as a thermostat.
    field           A built-in model as a force field.
    supervision     A socket that starts, watches and stops its clients.
    properties      The baths' heat as properties, and i-PI's properties as observables.

i-PI's objects in the form that we expect:
    views           Rings and frames, from a bound system.
    state           All that a checkpoint or a branch point holds, as named arrays.
    components      The force components, and the force functions that they stand for.
    per_atom        The per-atom energies and virials of those components.
    admissibility   Which thermostats the method's theory covers.
    trajectories    The frames of trajectory files.

Moving and measuring a system:
    stepper         The `Stepper` interface, i-PI's integrator behind it, and the choice of one.
    tuned           Our own integrator behind the same interface.
    sampling        Sets the measurements up on a branch.

A simulation is *bound* once i-PI's `bind` has connected its beads, forces, ensemble and motion.
"""
