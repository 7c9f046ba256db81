# @package _global_
# Park and Miller's generator, with a bridge to a stratified terminal value.
generator: {name: park_miller}
construction: {name: bridge}
reducers: stratified
