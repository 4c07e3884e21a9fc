//! The parts of Arbitrum's system contracts that this chain has.

alloy::sol! {
    interface ArbSys {
        function arbBlockNumber() external view returns (uint256);
        function arbChainID() external view returns (uint256);
        function arbOSVersion() external view returns (uint256);
    }

    interface ArbOwnerPublic {
        function getMaxStylusContractFragments() external view returns (uint8);
    }

    interface ArbWasm {
        event ProgramActivated(
            bytes32 indexed codehash, bytes32 moduleHash, address program, uint256 dataFee,
            uint16 version
        );
        event ProgramLifetimeExtended(bytes32 indexed codehash, uint256 dataFee);

        error ProgramNotWasm();
        error ProgramNotActivated();
        error ProgramNeedsUpgrade(uint16 version, uint16 stylusVersion);
        error ProgramExpired(uint64 ageInSeconds);
        error ProgramUpToDate();
        error ProgramKeepaliveTooSoon(uint64 ageInSeconds);
        error ProgramInsufficientValue(uint256 have, uint256 want);

        function activateProgram(address program)
            external payable returns (uint16 version, uint256 dataFee);
        function codehashKeepalive(bytes32 codehash) external payable;

        function codehashVersion(bytes32 codehash) external view returns (uint16);
        function codehashAsmSize(bytes32 codehash) external view returns (uint32);
        function programVersion(address program) external view returns (uint16);
        function programInitGas(address program) external view returns (uint64, uint64);
        function programMemoryFootprint(address program) external view returns (uint16);
        function programTimeLeft(address program) external view returns (uint64);

        function activationGas() external view returns (uint64);
        function blockCacheSize() external view returns (uint16);
        function expiryDays() external view returns (uint16);
        function freePages() external view returns (uint16);
        function inkPrice() external view returns (uint32);
        function keepaliveDays() external view returns (uint16);
        function maxStackDepth() external view returns (uint32);
        function minInitGas() external view returns (uint64, uint64);
        function pageGas() external view returns (uint16);
        function pageLimit() external view returns (uint16);
        function stylusVersion() external view returns (uint16);
    }

    interface ArbWasmCache {
        event UpdateProgramCache(address indexed manager, bytes32 indexed codehash, bool cached);

        function cacheProgram(address program) external;
        function evictCodehash(bytes32 codehash) external;

        function codehashIsCached(bytes32 codehash) external view returns (bool);
        function isCacheManager(address manager) external view returns (bool);
        function allCacheManagers() external view returns (address[]);
    }

    interface StylusDeployer {
        event ContractDeployed(address deployedContract);

        error ContractDeploymentError(bytes bytecode);
        error ContractInitializationError(address newContract, bytes data);
        error RefundExcessValueError(uint256 excessValue);
        error EmptyBytecode();
        error InitValueButNotInitData();

        function deploy(bytes bytecode, bytes initData, uint256 initValue, bytes32 salt)
            external payable returns (address);
        function initSalt(bytes32 salt, bytes initData) external pure returns (bytes32);
        function requiresActivation(address program) external view returns (bool);
    }
}
