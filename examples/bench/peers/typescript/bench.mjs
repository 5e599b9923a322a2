// The TypeScript original. It takes a workload's name, and prints its figure if it has one.

import assert from 'node:assert/strict'
import { Context } from 'cordis'

const MANY = 10_000
const CHAIN = 1_000
const EMITS = 100_000

let loads = 0
let inverses = 0
let calls = 0
const undone = () => void inverses++
const nanosEach = (began, count) => ((performance.now() - began) * 1e6) / count

function expect(...counts) {
  assert.deepEqual([loads, inverses, calls], counts)
  loads = inverses = calls = 0
}

function threeEffects(ctx) {
  for (let effect = 0; effect < 3; effect++) ctx.effect(() => undone)
  loads++
}

async function awaiting(ctx) {
  await null
  ctx.effect(() => undone)
  ctx.effect(() => undone)
  ctx.effect(() => async () => undone(await null))
  loads++
}

const provider = (ctx) => void ctx.provide('counter', { count: () => void calls++ })
const settled = (fibers) => Promise.all(fibers.map((fiber) => fiber.await()))

async function mount(root, plugin, count) {
  // A plain `function` would be taken for a class.
  const object = typeof plugin === 'function' ? { apply: plugin } : plugin
  const fibers = Array.from({ length: count }, () => root.plugin(object))
  await settled(fibers)
  return fibers
}

async function load(root, body) {
  const began = performance.now()
  const fibers = await mount(root, (ctx) => body(ctx), MANY)
  await Promise.all(fibers.reverse().map((fiber) => fiber.dispose()))
  const figure = nanosEach(began, MANY)
  expect(MANY, 3 * MANY, 0)
  return figure
}

async function loadAndUnload(root, plugin) {
  const fiber = root.plugin(plugin)
  await fiber.await()
  await fiber.dispose()
}

async function awaited(root) {
  const plugin = { apply: (ctx) => threeEffects(ctx) }
  const began = performance.now()
  for (let count = 0; count < MANY; count++) await loadAndUnload(root, plugin)
  const figure = nanosEach(began, MANY)
  expect(MANY, 3 * MANY, 0)
  return figure
}

async function awaitedFirst() {
  const plugin = { apply: (ctx) => threeEffects(ctx) }
  let nanos = 0
  for (let count = 0; count < MANY; count++) {
    const root = new Context()
    const began = performance.now()
    await loadAndUnload(root, plugin)
    nanos += nanosEach(began, MANY)
    expect(1, 3, 0)
  }
  return nanos
}

async function swap(root, consumers, idle) {
  const apply = (ctx) => {
    assert(ctx.counter)
    ctx.effect(() => undone)
    loads++
  }
  let [current] = await mount(root, provider, 1)
  await mount(root, (ctx) => threeEffects(ctx), idle)
  const fibers = await mount(root, { inject: ['counter'], apply }, consumers)
  loads = 0
  let swaps = 0
  const began = performance.now()
  do {
    await current.dispose()
    ;[current] = await mount(root, provider, 1)
    await settled(fibers)
    swaps++
  } while (performance.now() - began < 20)
  const figure = nanosEach(began, swaps)
  expect(swaps * consumers, swaps * consumers, 0)
  return figure
}

async function chain(root) {
  const link = (position) => ({
    inject: [`link${position}`],
    apply: (ctx) => {
      ctx.effect(() => undone)
      ctx.provide(`link${position + 1}`, {})
      loads++
    },
  })
  const fibers = Array.from({ length: CHAIN }, (_, position) => root.plugin(link(position)))
  const inTurn = async () => {
    for (const fiber of fibers) await fiber.await()
  }
  const began = performance.now()
  const withdraw = root.provide('link0', {})
  await inTurn()
  await withdraw()
  await inTurn()
  const figure = nanosEach(began, 1)
  expect(CHAIN, CHAIN, 0)
  return figure
}

function time(operation, callsEach) {
  const began = performance.now()
  for (let number = 0; number < EMITS; number++) operation(number)
  const figure = nanosEach(began, EMITS)
  expect(0, 0, EMITS * callsEach)
  return figure
}

async function call(root) {
  let context
  await mount(root, provider, 1)
  await mount(root, { inject: ['counter'], apply: (ctx) => void (context = ctx) }, 1)
  return time(() => context.counter.count(), 1)
}

async function emit(root, count) {
  await mount(root, (ctx) => void ctx.on('ping', () => void calls++), count)
  return time((number) => root.emit('ping', number), count)
}

async function heap(root) {
  const used = () => (gc(), process.memoryUsage().heapUsed)
  const before = used()
  const fibers = await mount(root, (ctx) => threeEffects(ctx), MANY)
  const figure = (used() - before) / fibers.length
  expect(MANY, 0, 0)
  return figure
}

// JavaScript has no tasks to spawn and no `tracing`, so it has no figure for those workloads.
const workload = {
  'awaited-main': awaited,
  'awaited-first': awaitedFirst,
  load: (root) => load(root, threeEffects),
  'load-effects': (root) => load(root, threeEffects),
  'load-awaiting': (root) => load(root, awaiting),
  'swap-wide': (root) => swap(root, MANY, 0),
  'swap-crowded': (root) => swap(root, 1, MANY),
  'swap-alone': (root) => swap(root, 1, 0),
  emit1: (root) => emit(root, 1),
  emit10: (root) => emit(root, 10),
  chain,
  call,
  heap,
  'heap-effects': heap,
}[process.argv[2]]

if (workload) {
  // As on the Rust side: the median of a quarter of a second of runs, after one to warm up.
  await workload(new Context())
  const figures = []
  const began = performance.now()
  while (performance.now() - began < 250) figures.push(await workload(new Context()))
  console.log(figures.sort((a, b) => a - b)[figures.length >> 1])
}
