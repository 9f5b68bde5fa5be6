// An IndexedDB connection that reopens itself. Safari closes connections in the background without an event (WebKit
// bugs 197050 and 201483), so a failed transaction is the only signal.
import { openDB } from "./vendor/idb/index.js";

const MAX_ATTEMPTS = 3;
const OPEN_TIMEOUT_MS = 15_000;

export class Database {
  #connection = null;

  /** @param createStores Called with the new database to create its object stores. */
  constructor(name, createStores) {
    Object.assign(this, { name, createStores });
  }

  /** Resolve to the result of `callback`, which gets one read-only object store for each of `storeNames`. */
  readStores(storeNames, callback) {
    return this.#runTransaction(storeNames, "readonly", {}, callback);
  }

  /**
   * Resolve to the result of `callback` once its transaction has committed.
   * @param callback Gets one object store for each of `storeNames`. It must be idempotent, because it may be retried
   *   even after it took effect.
   * @param durability "strict" waits for the flush to disk, and "relaxed" does not.
   */
  writeStores(storeNames, callback, durability = "strict") {
    return this.#runTransaction(storeNames, "readwrite", { durability }, callback);
  }

  async #runTransaction(storeNames, mode, options, callback) {
    for (let attempt = 1; ; attempt++) {
      const connection = (this.#connection ??= this.#openConnection());
      try {
        return await executeCallback((await connection).transaction(storeNames, mode, options), storeNames, callback);
      } catch (error) {
        if (error?.name === "QuotaExceededError") throw error;
        this.#closeConnection(connection);
        if (attempt === MAX_ATTEMPTS) throw error;
      }
    }
  }

  #openConnection() {
    const connection = new Promise((resolve, reject) => {
      setTimeout(() => reject(new Error("The database did not open.")), OPEN_TIMEOUT_MS);
      const closeConnection = () => this.#closeConnection(connection);
      openDB(this.name, 1, { upgrade: this.createStores, blocking: closeConnection, terminated: closeConnection }).then(
        resolve,
        reject,
      );
    });
    return connection;
  }

  #closeConnection(connection) {
    if (this.#connection === connection) this.#connection = null;
    connection.then((database) => database.close()).catch(() => {});
  }
}

/** Run `callback` in `transaction`, and abort the transaction if it throws. */
async function executeCallback(transaction, storeNames, callback) {
  const callbackResult = (async () => callback(...storeNames.map((name) => transaction.objectStore(name))))();
  callbackResult.catch(() => transaction.abort()).catch(() => {}); // the transaction may have finished
  return (await Promise.all([callbackResult, transaction.done]))[0];
}
