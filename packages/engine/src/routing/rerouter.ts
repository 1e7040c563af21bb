import { show } from '@duly/errors';
import { batched, type Logger } from '@duly/runtime';
import { noteQueueMove, type StoredRun, type WorkingState } from '@duly/scheduling';
import type { OnMoved } from '@duly/store';
import type { ScheduleRepository } from '../schedules/repository.ts';
import { Coverage } from './coverage.ts';
import { destinationOf, type RoutingDependencies } from './destination.ts';

const COVERAGE_CACHE_MS = 500;
const MAX_BATCH_SIZE = 100;

interface RerouterDependencies extends RoutingDependencies {
  repository: ScheduleRepository;
  logger: Logger;
}

type MoveRequest = { run: StoredRun; to: string };

/** Moves runs that no worker can take to the queue on which their job is served. */
export class Rerouter {
  readonly #deps: RerouterDependencies;
  readonly #move: (request: MoveRequest) => Promise<boolean>;
  #coverage: { reading: Promise<Coverage>; at: number } | undefined;

  constructor(deps: RerouterDependencies) {
    this.#deps = deps;
    this.#move = batched((requests) => this.#moveAll(requests), { maxSize: MAX_BATCH_SIZE });
  }

  /** Returns what the workers serve. The answer is cached for half a second. */
  coverage(): Promise<Coverage> {
    const at = performance.now();
    if (!this.#coverage || at - this.#coverage.at > COVERAGE_CACHE_MS) {
      this.#coverage = { reading: Coverage.read(this.#deps.store), at };
    }
    return this.#coverage.reading;
  }

  /** Moves the run if it is stranded and may follow its job. Returns the new queue if it moved. */
  async reroute(run: StoredRun): Promise<string | undefined> {
    const coverage = await this.coverage();
    if (!coverage.isStranded(run.job, run.queue)) return undefined;
    const to = await destinationOf(this.#deps, coverage, run);
    return to !== undefined && (await this.#move({ run, to })) ? to : undefined;
  }

  /** Completes the moves that any process has started and not finished. */
  async finishMoves(): Promise<void> {
    const { moves } = this.#deps.store;
    for (const move of await moves.unfinished()) {
      await moves.finish(move, this.#updateSchedules);
    }
  }

  async #moveAll(requests: MoveRequest[]): Promise<boolean[]> {
    const paths = new Map<string, MoveRequest[]>();
    for (const request of requests) {
      const path = JSON.stringify([request.run.queue, request.to]);
      paths.set(path, [...(paths.get(path) ?? []), request]);
    }
    const moved = new Set<StoredRun>();
    for (const samePath of paths.values()) {
      const { run, to } = samePath[0] as MoveRequest;
      const runs = samePath.map((request) => request.run);
      const ids = await this.#moveBetween(run.queue, to, runs);
      for (const candidate of runs) if (ids.includes(candidate.runId)) moved.add(candidate);
    }
    return requests.map(({ run }) => moved.has(run));
  }

  async #moveBetween(from: string, to: string, runs: StoredRun[]): Promise<string[]> {
    const { store, logger } = this.#deps;
    if (await store.queues.isPaused(from)) return [];
    await Promise.all(runs.map((run) => this.#leaveWaitQueue(run)));
    const moved: string[] = [];
    // One call moves only about 1 MiB of runs, so it is repeated for the rest.
    for (let remaining = runs.map(({ runId }) => runId); remaining.length > 0; ) {
      const ids = await store.moves.move(from, to, remaining, this.#updateSchedules);
      if (ids.length === 0) break;
      moved.push(...ids);
      remaining = remaining.filter((id) => !ids.includes(id));
    }
    if (moved.length > 0) {
      logger.info(
        { from, to, runs: moved.length },
        `Moved runs from the queue ${show(from)}, where no worker has their job, to ${show(to)}.`,
      );
    }
    return moved;
  }

  /** A limiter would wake the run in its old queue, so the run gives up its place before moving. */
  async #leaveWaitQueue(run: StoredRun): Promise<void> {
    const { limiter, runs } = this.#deps.store;
    if (run.deliveries === 0 || !(await limiter.awaitedConstraint(run.reservationId))) return;
    await runs.resume(run);
    await limiter.release(run.reservationId, 'no worker');
  }

  readonly #updateSchedules: OnMoved = async (runs, { from, to }) => {
    const changes = runs.flatMap(({ runId, job, data: { scheduleId: id } }) => {
      const mutation = (working: WorkingState) => noteQueueMove(working, { runId, job, from, to });
      return id === undefined ? [] : [{ id, mutation }];
    });
    await this.#deps.repository.updateManyAndWait(changes);
  };
}
