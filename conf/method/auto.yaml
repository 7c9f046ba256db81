# @package _global_
# The engine chooses the parts that are left without a name.
method: auto
generator: {name: null}
construction: {name: null}
reducers: null
