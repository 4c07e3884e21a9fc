import { type IDBPDatabase, openDB } from "idb";

const STORE = "files";

/** The SDK's files. It reads and writes them at once, so they are kept in memory and saved behind it. */
export class Files {
  #values = new Map<string, Uint8Array>();
  #unsaved = new Set<string>();
  #database: IDBPDatabase | undefined;
  #saving: Promise<void> = Promise.resolve();

  static async load(): Promise<Files> {
    const files = new Files();
    const { store } = (await files.#open()).transaction(STORE);
    const [keys, values] = await Promise.all([store.getAllKeys(), store.getAll()]);
    files.#values = new Map(keys.map((key, index) => [String(key), values[index]]));
    return files;
  }

  read(key: string): Uint8Array | undefined {
    return this.#values.get(key);
  }

  keys(): string[] {
    return [...this.#values.keys()];
  }

  write(key: string, value: Uint8Array): void {
    // The value is a view of the module's memory, which will be used again.
    this.#values.set(key, value.slice());
    this.#unsaved.add(key);
    this.#saveSoon();
  }

  /** Resolves once all that was written is on the disk. */
  flush(): Promise<void> {
    const save = () => this.#save();
    this.#saving = this.#saving.then(save, save);
    return this.#saving;
  }

  /** A failure leaves the values unsaved, and the SDK hears of it when it next flushes. */
  #saveSoon(): void {
    this.flush().catch(() => {});
  }

  async #save(): Promise<void> {
    const database = await this.#open();
    const keys = [...this.#unsaved];
    if (keys.length === 0) return;
    this.#unsaved.clear();
    try {
      const { store, done } = database.transaction(STORE, "readwrite", { durability: "strict" });
      await Promise.all([done, ...keys.map((key) => store.put(this.#values.get(key), key))]);
    } catch (error) {
      for (const key of keys) this.#unsaved.add(key);
      throw error;
    }
  }

  async #open(): Promise<IDBPDatabase> {
    // The user has cleared the site's data. If the SDK saves again, as it does for an order, all goes back.
    const lost = () => {
      this.#database?.close();
      this.#database = undefined;
      this.#unsaved = new Set(this.#values.keys());
    };
    this.#database ??= await openDB("fairtradex", 1, {
      upgrade: (database) => database.createObjectStore(STORE),
      blocking: lost,
      terminated: lost,
    });
    return this.#database;
  }
}
