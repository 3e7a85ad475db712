"""Types a JSON list of cells into column B of a new LibreOffice sheet, and prints what each then holds.

It runs under the system's Python, which has `uno`. Its argument is an empty folder for a profile.
"""

import json
import subprocess
import sys
import time
import uuid
from pathlib import Path

import uno
from com.sun.star.connection import NoConnectException


def desktop_at(address, office):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    for _ in range(1200):
        try:
            context = resolver.resolve(f"uno:{address}StarOffice.ComponentContext")
            return context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
        except NoConnectException:
            assert office.poll() is None, "LibreOffice has ended."
            time.sleep(0.1)
    office.terminate()
    sys.exit("LibreOffice did not start.")


def main():
    address = f"pipe,name={uuid.uuid4().hex};urp;"
    profile = f"-env:UserInstallation={Path(sys.argv[1]).as_uri()}"
    command = ["soffice", profile, "--headless", f"--accept={address}"]
    with subprocess.Popen(command, stdout=sys.stderr) as office:
        desktop = desktop_at(address, office)
        try:
            sheet = desktop.loadComponentFromURL("private:factory/scalc", "_blank", 0, ()).Sheets.getByIndex(
                0
            )
            values = []
            for row, text in enumerate(json.load(sys.stdin)):
                cell = sheet.getCellByPosition(1, row)
                cell.FormulaLocal = text
                values.append(cell.String if cell.getError() else cell.DataArray[0][0])
            print(json.dumps(values))
        finally:
            desktop.terminate()


if __name__ == "__main__":
    main()
