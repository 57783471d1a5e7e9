// Holds the files chosen in a form, which only IndexedDB can keep over a page load.
const KEPT_MS = 86_400_000;
// The browser copies what it keeps.
const MOST_BYTES = 200_000_000;

const outcome = (request) =>
  new Promise((resolve, reject) => {
    request.addEventListener("success", () => resolve(request.result));
    request.addEventListener("error", () => reject(request.error));
  });

// Gives undefined where the browser keeps nothing: the file then has to be chosen again.
async function withStore(action) {
  try {
    const opening = indexedDB.open("chosen files");
    opening.addEventListener("upgradeneeded", () => opening.result.createObjectStore("files"));
    const database = await outcome(opening);
    const result = await outcome(action(database.transaction("files", "readwrite").objectStore("files")));
    database.close();
    return result;
  } catch (error) {
    console.warn(error);
    return undefined;
  }
}

// Returns the id to ask for them by. It is a time, so that what closed tabs left can be cleared.
export function keepFiles([...files]) {
  const id = Date.now() + Math.random();
  withStore((store) => {
    store.delete(IDBKeyRange.upperBound(id - KEPT_MS));
    return store.put(files.reduce((sum, file) => sum + file.size, 0) > MOST_BYTES ? [] : files, id);
  });
  return id;
}

export const keptFiles = async (id) => (await withStore((store) => store.get(id))) ?? [];

// Without an id, all of them.
export const forgetFiles = (id) => withStore((store) => (id ? store.delete(id) : store.clear()));
