// What this browser remembers: the theme, the time zone and the key.

const systemDark = matchMedia("(prefers-color-scheme: dark)");

export const isDark = () => (localStorage.shiftwatchTheme ?? (systemDark.matches ? "dark" : "light")) === "dark";
export const isLocalTime = () => localStorage.shiftwatchZone === "local";
export const storedKey = () => sessionStorage.shiftwatchKey ?? localStorage.shiftwatchKey;

export function storeKey(key, lasting) {
  delete sessionStorage.shiftwatchKey;
  delete localStorage.shiftwatchKey;
  if (key) (lasting ? localStorage : sessionStorage).shiftwatchKey = key;
}

/** Wires the header's switches. Each change sends the window a "preferences" event. */
export function offerPreferences(theme, zone) {
  function apply() {
    document.documentElement.style.colorScheme = isDark() ? "dark" : "light";
    theme.textContent = isDark() ? "Dark" : "Light";
    zone.textContent = isLocalTime() ? "Local" : "UTC";
    dispatchEvent(new Event("preferences"));
  }
  theme.addEventListener("click", () => {
    if (isDark() === systemDark.matches) localStorage.shiftwatchTheme = isDark() ? "light" : "dark";
    else delete localStorage.shiftwatchTheme;
    apply();
  });
  zone.addEventListener("click", () => {
    localStorage.shiftwatchZone = isLocalTime() ? "utc" : "local";
    apply();
  });
  systemDark.addEventListener("change", apply);
  apply();
}
