// The browser's storage, which throws in a frame that is denied it. The page then just forgets on reload.

export function recall(store, name) {
  try {
    return window[store].getItem(name) ?? "";
  } catch {
    return "";
  }
}

export function remember(store, name, text) {
  try {
    window[store].setItem(name, text);
  } catch {
    return;
  }
}
