import { proxyParts, recordingOf, recordingsOf } from '../host.ts'
import { Recording } from '../record.ts'
import type { Server } from './facts.ts'
import { Publisher } from './publisher.ts'

export interface Publishing {
  /** Call it about once a second. */
  tick(): void
  close(): Promise<void>
}

/** A proxy's worker only reports to its primary process. */
function forwarding(recording: Recording): Publishing {
  const letGo = recording.hold()
  return {
    tick: () => recording.recorder.keepTime(),
    async close() {
      recording.recorder.report()
      letGo()
    },
  }
}

function attach(recording: Recording, server: Server): Publisher {
  const { reporter } = server.engine
  const { activity, recorder } = recording
  const publisher = new Publisher(recording, server)
  let { watchers } = reporter
  // What came before belongs to no fleet.
  recorder.report()
  recording.publisher = publisher
  activity.outlet = (increase) => publisher.add(increase)
  recorder.onNews = (platform) => {
    publisher.plan(platform)
    if (watchers === reporter.watchers) return
    // Next.js has joined this gate to a copy of it. If that one publishes, it hears of every request from now on.
    watchers = reporter.watchers
    if (recordingsOf(server.engine).some((other) => other !== recording && other.publisher))
      void detach(recording)
  }
  return publisher
}

function detach(recording: Recording): Promise<void> | undefined {
  const { activity, recorder, publisher } = recording
  recorder.report()
  recording.publisher = undefined
  activity.outlet = undefined
  recorder.onNews = undefined
  return publisher?.close()
}

/** Starts to publish a gate's traffic to its fleet. The copies of a gate in one process are one server. */
export function startPublishing(server: Server): Publishing {
  const { engine } = server
  const recording = recordingOf(engine) ?? new Recording(engine)
  if (proxyParts.get(engine)?.forward) return forwarding(recording)
  const letGo = recording.hold()
  recording.publisher?.servers.push(server)
  const publisher = recording.publisher ?? attach(recording, server)
  let closing: Promise<void> | undefined
  async function close(): Promise<void> {
    const { servers } = publisher
    if (servers.length > 1) servers.splice(servers.indexOf(server), 1)
    else if (recording.publisher === publisher) await detach(recording)
    letGo()
  }
  return {
    tick: () => publisher.tick(),
    close() {
      closing ??= close()
      return closing
    },
  }
}
