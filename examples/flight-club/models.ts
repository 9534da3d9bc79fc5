import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { IsBindingValue, type UploadedFile } from 'bothways';

// Maps stand in for a database, and a temporary folder for storage. Both last as long as the process.
const members = new Map<string, Member>();
const fleet = new Map<string, Aircraft>();
const fleetEvents = new EventEmitter().setMaxListeners(0);
let fleetVersion = randomUUID();
export const storage = join(tmpdir(), `flight-club-${randomUUID()}`);

export function removeAllFiles(): Promise<void> {
  return rm(storage, { recursive: true, force: true });
}

function noteFleetChange(): void {
  fleetVersion = randomUUID();
  fleetEvents.emit('change');
}

export class Member {
  readonly id = randomUUID();
  /** Part of each sign-in link. A new one voids them all. */
  nonce = randomUUID();
  /** When each unused sign-in link was sent. */
  linksSent: number[] = [];

  private constructor(readonly email: string) {}

  get name(): string {
    return this.email.replace(/@.*/, '').replace(/^./, (first) => first.toUpperCase());
  }

  /** `bind` calls this with the value from the path. */
  static resolve(id: string): Member | undefined {
    return members.get(id);
  }

  static findOrCreate(email: string): Member {
    const member = [...members.values()].find((known) => known.email === email) ?? new Member(email);
    members.set(member.id, member);
    return member;
  }
}

export const KINDS = { single: 'Single-engine', twin: 'Twin-engine', glider: 'Glider' };

export interface Specification {
  registration: string;
  model: string;
  kind: keyof typeof KINDS;
  seats: number;
  notes?: string | undefined;
}

export interface Document {
  id: string;
  name: string;
  size: number;
}

export class Aircraft {
  readonly documents = new Map<string, Document>();

  private constructor(
    readonly specification: Specification,
    readonly owner: Member,
  ) {}

  /** What stands for an aircraft in a link. */
  @IsBindingValue
  get registration(): string {
    return this.specification.registration;
  }

  static resolve(registration: string): Aircraft | undefined {
    return fleet.get(registration);
  }

  static all(): Aircraft[] {
    return [...fleet.values()];
  }

  /** Differs after each change to the fleet. */
  static get version(): string {
    return fleetVersion;
  }

  static async nextChange(signal: AbortSignal): Promise<void> {
    await once(fleetEvents, 'change', { signal });
  }

  static create(specification: Specification, owner: Member): Aircraft {
    const aircraft = new Aircraft(specification, owner);
    fleet.set(aircraft.registration, aircraft);
    noteFleetChange();
    return aircraft;
  }

  /** The file is stored under an id of ours. Its name is the client's choice, and only ever a label. */
  async attach(upload: UploadedFile): Promise<void> {
    const id = randomUUID();
    await upload.moveTo(join(storage, id));
    this.documents.set(id, { id, name: upload.name, size: upload.size });
  }

  async remove(): Promise<void> {
    fleet.delete(this.registration);
    noteFleetChange();
    for (const id of this.documents.keys()) await rm(join(storage, id), { force: true });
  }
}

const ann = Member.findOrCreate('ann@example.com');
const ben = Member.findOrCreate('ben@example.com');

Aircraft.create(
  {
    registration: 'LX-JFA',
    model: 'Cessna 172',
    kind: 'single',
    seats: 4,
    notes: 'Our trainer. Leave her with full tanks.',
  },
  ann,
);
Aircraft.create(
  { registration: 'G-TWIN', model: 'Diamond DA42', kind: 'twin', seats: 4, notes: 'Takes Jet A-1, never avgas.' },
  ben,
);
Aircraft.create({ registration: 'D-4021', model: 'Schleicher ASK 21', kind: 'glider', seats: 2 }, ann);
