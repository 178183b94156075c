/** Which run goes to which worker. Loading a model can take as long as a short run, so a worker keeps to the one it has. */

interface Seat<Model> {
  readonly worker: number;
  runs: number;
  /** That of its latest run. */
  model?: Model;
}

interface Waiting<Model> {
  readonly model: Model;
  start(seat: Seat<Model>): void;
}

export class RunQueue<Model> {
  private readonly seats: Seat<Model>[];
  private readonly waiting: Waiting<Model>[] = [];

  constructor(
    workers: number,
    /** How many runs a worker makes at once. */
    private readonly runsEach: number,
  ) {
    this.seats = Array.from({ length: workers }, (_, worker) => ({ worker, runs: 0 }));
  }

  /** Calls `make` with a worker's number, once one has room. */
  async run<T>(model: Model, make: (worker: number) => Promise<T>): Promise<T> {
    const seat = await new Promise<Seat<Model>>((start) => {
      this.waiting.push({ model, start });
      this.deal();
    });
    try {
      return await make(seat.worker);
    } finally {
      seat.runs--;
      this.deal();
    }
  }

  /** The idlest worker gets the oldest run on its own model, or else on one that no worker has, or else of all. */
  private deal(): void {
    const { seats, waiting } = this;
    const seat = seats.reduce((a, b) => (b.runs < a.runs ? b : a));
    if (seat.runs === this.runsEach || waiting.length === 0) return;
    const next =
      waiting.find(({ model }) => model === seat.model) ??
      waiting.find(({ model }) => seats.every((other) => other.model !== model)) ??
      waiting[0];
    waiting.splice(waiting.indexOf(next), 1);
    seat.runs++;
    seat.model = next.model;
    next.start(seat);
  }
}
