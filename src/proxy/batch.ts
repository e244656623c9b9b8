/**
 * Gives a function that holds tasks until this turn of the event loop has read every socket, and then runs them in
 * order. One kind of work done many times over keeps the processor's caches warm, and wakes the other end less often.
 * A connection has one request in progress, which bounds the tasks. None may throw.
 */
export function createBatch(): (task: () => void) => void {
  const tasks: (() => void)[] = []
  function runAll(): void {
    for (const task of tasks.splice(0)) task()
  }
  return (task) => {
    if (tasks.push(task) === 1) setImmediate(runAll)
  }
}
