# Has the addon ADDON look for its libraries beside itself, and no longer in the folder LIBRARIES.
file(RPATH_CHANGE FILE "${ADDON}" OLD_RPATH "${LIBRARIES}" NEW_RPATH "$ORIGIN/lib")
