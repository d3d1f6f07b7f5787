"""Runs one trunk or one branch, from its folder alone.

    opening         Makes the task that a folder stands for.
    task            The loop that all tasks share: advance, write outputs, save checkpoints.
    trunk           The equilibrium run, which makes the branches' folders.
    branch          A branch or its twin, which is perturbed and sampled.
    outputs         The files that a task appends to.
    pace            How many steps a task takes between two looks at the clock.
    sockets         Opens a task's sockets, at addresses of its own.
    client_watch    Notes the files that the clients write, and atoms that get no force.

Two other ways to run an input need the same parts:

    force_trial     `check --forces`, with its tests in force_errors and its timing in step_cost.
    plain           An input without <dnemd>, under i-PI's own loop.
"""
