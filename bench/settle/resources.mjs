// Loaded before a program, to tell its parent how much CPU time and memory it has used.
process.on('message', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage()
  process.send({ cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakMb: maxRSS / 1024 })
})
process.on('disconnect', () => process.exit())
